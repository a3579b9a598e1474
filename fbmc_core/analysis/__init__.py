"""Analysis without a waveform: exact link powers, closed forms and operation counts."""

"""The waveform: prototypes, the filter bank, QAM and CP-OFDM."""

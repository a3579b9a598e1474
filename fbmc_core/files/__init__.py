"""All that reads users' files: containers, then variables, then axes, then paths or responses, and at last taps."""

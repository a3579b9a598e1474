"""Beyond the paper: rival schemes, the precoder, real pilots and correlated antennas."""

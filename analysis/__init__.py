"""Mathematics on the whole system: solutions, spectra, tuning and stability. Internal."""

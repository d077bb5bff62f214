"""Mathematics on the whole system, which no agent could do: solutions, spectra, tuning, stability. Internal."""

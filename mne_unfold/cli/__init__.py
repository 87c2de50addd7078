"""The mne-unfold command."""

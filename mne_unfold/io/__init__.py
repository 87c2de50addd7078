"""Files of other programs: EEGLAB, MATLAB unfold, FieldTrip and tables."""

"""One file for each detector: `detect(survey)` adds its findings and checks to the survey."""

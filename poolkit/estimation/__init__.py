"""What results say about a population or an assay: prevalence, rates by group and calibration."""

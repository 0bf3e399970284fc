"""SCADA and weather, made fit for the models."""

"""What the models' residuals say of the assets."""

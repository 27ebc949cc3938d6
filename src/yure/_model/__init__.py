"""What a model is: parameters, springs, equations of motion and their simulation."""

"""What all the models share, and all that planning and the report know of them."""

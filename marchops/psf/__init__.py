"""Point-spread functions: the paper's operator expressions, and our additions around them."""

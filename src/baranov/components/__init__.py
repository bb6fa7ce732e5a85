"""Small PyTensor pieces that the models share."""

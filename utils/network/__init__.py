"""The UNET: its inputs, targets, training and folder. TensorFlow is imported only here."""

"""What a product's usage costs, learnt from the bill."""

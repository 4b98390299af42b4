"""Ask-and-tell strategies, fitness and racing."""

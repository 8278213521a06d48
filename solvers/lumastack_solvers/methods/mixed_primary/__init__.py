"""Methods that give every LED a freely mixed colour in every field (Huang et al. 2017)."""

"""The methods: their base class, their registry, and a folder for each family."""

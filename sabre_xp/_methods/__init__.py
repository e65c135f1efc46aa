"""The methods: each is a short sequence of stages."""

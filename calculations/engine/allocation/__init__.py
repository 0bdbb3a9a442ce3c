"""The stages of volume allocation. Each gathers inputs and calls the rules."""

"""The explanations of volume allocation's figures."""

"""The things that can be tested. Each says what should happen, and how to simulate its controller."""

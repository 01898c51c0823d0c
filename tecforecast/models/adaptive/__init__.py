"""The default model: a reference day times a relative fluctuation, with weights learnt for each lead.

Start at `model`. docs/method.md describes the method under "The adaptive model".
"""

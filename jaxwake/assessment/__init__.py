"""The exact report on a layout: its energy and breaches, its cables and costs, and its net yield."""

"""An operator's computer among the robots: it watches the fleet, or gives it an order."""

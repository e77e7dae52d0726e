"""The made-up company's users have the least rights that the manual gives, and no others."""

PASSWORD = "made-up-password"
MODELS = ("purchase.purchase", "stock.move", "stock.shipment.in")

"""A book of orders that is small enough to schedule by hand.

North takes 20 pallets a day. Monday 8 February has 32, so moving A1 is the one change that clears it. If A1
must stay, B2 and C1 have to go, and 1 pallet is still over. C2 is 6 pallets more than any day can take.
"""

CEDAR = "=<b>Cedar</b><img src=x onerror=alert(1)>"
ORDERS = f"""order,vendor,node,due_on,pallets,locked
A1,Acme,North,2027-02-08,12,no
B1,Birch,North,2027-02-08,9,yes
B2,Birch,North,2027-02-08,4,no
C1,{CEDAR},North,2027-02-08,7,no
C2,{CEDAR},North,2027-02-10,26,no
"""
LIMITS = "node,measure,per,limit\nNorth,pallets,day,20\n"
BOOK = {"orders.csv": ORDERS, "capacity.csv": LIMITS}
TODAY = "2027-02-01"
# As an ERP might write it: a header that nobody could guess, and dates that read both ways.
EXPORT = (
    ORDERS.replace("node", "Where").replace("2027-02-08", "08/02/2027").replace("2027-02-10", "10/02/2027")
)


def receipts_for(weeks, limits, times=1.0):
    """What a search's `weeks` predicted, as a file of receipts."""
    nodes = {limit["row"]: limit["node"] for limit in limits}
    rows = (f"{nodes[cell['row']]},{cell['week']},{times * cell['after']:.0f}" for cell in weeks)
    return "\n".join(["node,week,units", *rows])


# 43 chilled pallets on a Monday that takes 30. Only 3 of Birch's 8 are chilled, and none of Acme's.
CHILLED = {
    "orders.csv": "order,vendor,node,due_on,pallets,category\nAMBIENT,Acme,North,2027-02-08,50,ambient\n"
    "MIXED,Birch,North,2027-02-08,3,chilled\nMIXED,Birch,North,2027-02-08,5,ambient\n"
    + "".join(f"D{number},Dairy {number},North,2027-02-08,2,chilled\n" for number in range(20)),
    "capacity.csv": "node,measure,category,per,limit\nNorth,pallets,chilled,day,30\n",
}

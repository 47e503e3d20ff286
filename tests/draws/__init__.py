"""Cases drawn at random from all that the schema offers, each of which can be written in any units and at any place.

A new feature joins the property tests here: an equation in `equations.py`, a kind of mesh in `meshes.py`, and any other
key in `cases.py`. A shortcut, or anything else that a plainer run can do without, joins `pairs.py` too.
"""

"""Tables of positions for the triangle of tests/support/grids.py."""

POSITIONS = """\
name,type,at,source,sink,mw,share,price,hours
farm,generator,North,,,,50%,,
unit,generator,gen_2,,,,,,
town,load,zone_2,,,,,40,
mill,load,2,,,10,,,
everyone,load,system,,,,,,
path,ftr,,1,zone_2,20,,3,
back,ftr option,,3,bus_2,20,,1,
sale,hedge,gen_3,,,25,,15,7-22
"""

map: junction.map
robots: 3
tasks: junction.scen

"""Tables of equipment as data sheets give it: ratings, fuel at shares of load, PV, batteries and a grid."""

# A made-up ring of five nodes with one chord.
graph [
  node [ id 0 label "North" ]
  node [ id 1 label "East" ]
  node [ id 2 label "South" ]
  node [ id 3 label "West" ]
  node [ id 4 label "Harbour" ]
  edge [ source 0 target 1 length 120 ]
  edge [ source 1 target 2 length 90 ]
  edge [ source 2 target 3 length 150 ]
  edge [ source 3 target 4 length 60 ]
  edge [ source 4 target 0 length 80 ]
  edge [ source 0 target 2 length 260 ]
]

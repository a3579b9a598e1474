format: jb-book
root: book/index
parts:
  - caption: "Main path: the method"
    numbered: 1
    chapters:
      - file: book/tour
      - file: book/fbmc-oqam
      - file: book/uplink
      - file: book/earlier-schemes
      - file: book/stage1
      - file: book/stage2
      - file: book/sinr-analysis
      - file: book/complexity
  - caption: "Main path: the results"
    numbered: 1
    chapters:
      - file: book/sir-vs-taps
      - file: book/sinr-theory
      - file: book/sinr-vs-antennas
      - file: book/sinr-vs-snr
      - file: book/mse-vs-snr
      - file: book/scorecard
  - caption: Proofs and appendices
    numbered: 1
    chapters:
      - file: book/proposition1
      - file: book/proposition2
      - file: book/causes
      - file: book/appendix-c
      - file: book/appendix-b
      - file: book/assumptions
  - caption: "Beyond the paper: studies"
    numbered: 1
    chapters:
      - file: book/rivals
      - file: book/joint-mmse
      - file: book/real-link
  - caption: "Beyond the paper: notes"
    numbered: 1
    chapters:
      - file: book/cheap-repairs
      - file: book/downlink
      - file: book/many-cells
      - file: book/bit-error-rate
      - file: book/prototypes
      - file: book/mobility
  - caption: Use it
    numbered: 1
    chapters:
      - file: book/which-scheme
      - file: book/own-channels
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/glossary
      - file: book/reference/paper-map
      - file: book/reference/command-line
      - file: book/reference/files
      - file: book/reference/api
      - file: book/reference/performance
      - file: book/reference/extending
      - file: book/reference/sources

# An environment with the official cyipopt. Install the package into it without its pip
# dependencies, so that cyipopt-wheels does not land beside that cyipopt:
#   conda env create -f environment.yml && conda activate msf && pip install --no-deps .
name: msf
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cyipopt>=1.6
  - pip
  - pip:
      - casadi>=3.8,<4
      - control>=0.10.2,<0.11
      - filelock>=4.7
      - idaes-pse>=2.13,<3
      - matplotlib>=3.11
      - networkx>=3.6
      - numpy>=2.4
      - openpyxl>=3.1
      - pandas>=3.1
      - pint>=0.25
      - pyomo>=6.11,<7
      - scipy>=1.17
      - tomlkit>=0.15
      - tqdm>=4.70

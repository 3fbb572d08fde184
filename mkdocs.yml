site_name: gemcmc
use_directory_urls: false
theme:
  name: material
  font: false
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - data.md
  - files.md
  - models.md
  - priors.md
  - accelerated-tests.md
  - answers.md
  - checking.md
  - two-designs.md
  - warranty.md
  - classical.md
  - diagnostics.md
  - plots.md
  - command-line.md
  - saved-fits.md
  - studies.md
  - calibration.md
  - existence.md
  - algorithms.md
  - papers.md
  - performance.md
  - validation.md
  - architecture.md
  - api.md

site_name: sievelab
site_description: Simulation studies for high-dimensional variable selection
use_directory_urls: false  # so that the built site opens from disk
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
hooks: [docs/reference.py]
exclude_docs: "*.py*"
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/reference.py]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            filters: ["!^_"]
nav:
  - index.md
  - tutorial.md
  - examples.md
  - revision-round.md
  - Studies: [studies.md, python.md, r.md, estimation.md, isolation.md, running.md, revising.md, clusters.md, scheduling.md, analysis.md, importing.md, browser.md, reports.md, figures.md, supplement.md, cube.md]
  - Methods: [which-method.md, signal-sets.md, groups.md, own-data.md, methods.md, models.md, performance.md]
  - Papers:
      - verify.md
      - papers/becu-inference.md
      - papers/orthonormal-power.md
      - papers/becu-estimation.md
      - papers/wasserman-roeder.md
      - papers/nested-cv.md
      - papers/acsel.md
  - Reference: [api.md, commands.md, glossary.md, troubleshooting.md, contributing.md]

site_name: pssop-gym
site_description: Learning to control an evolutionary shop scheduler
theme:
  name: readthedocs
  highlightjs: false  # which would load from the network
extra_css: [site.css]
use_directory_urls: false  # so that the built site opens from a folder

nav:
  - index.md
  - tutorial.ipynb
  - concepts.md
  - Train and compare controllers: [environments.md, training.md, own-agents.md, extending.md, comparing.md, benchmark.md, policies.md]
  - Solve a problem: [problems.md, costly.md, general.md]
  - Plan a shop: [own-data.md, formats.md]
  - Methods and results: [paper.md, ncsea-plus.md, results.md, solvers.md, performance.md]
  - Developing: [architecture.md, reference.md]
not_in_nav: measured/  # the result files, which the pages link to

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

hooks: [scripts/notebook_pages.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_multiple_items: false, returns_named_value: false}

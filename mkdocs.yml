# `make docs` builds this into site/. The hooks add the pages outside docs/, and take the
# navigation from the README's table of docs.
site_name: dhmpc
strict: true
use_directory_urls: false # so that the pages also open from disk
theme:
  name: readthedocs
  highlightjs: false # it would come from the network; Pygments colours the code instead
hooks: [docs/hooks/pages.py, docs/hooks/mathml.py]
exclude_docs: hooks/
watch: [README.md, CONTRIBUTING.md, conf, examples, dhmpc_core, results, figures]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.escapeall # the reports escape <, & and $, which plain Python-Markdown does not know
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            filters: ["!^_", "^__init__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

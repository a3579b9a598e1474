title: Two-stage equalizers for FBMC massive MIMO
author: the fbmc_core maintainers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", _build, results]

# Every chapter is executed in every build, by the extension fbmc_core.command.website below.
# Jupyter Book's own execution is off because its cache does not notice changes in the package.
execute:
  execute_notebooks: "off"

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

launch_buttons:
  notebook_interface: ""

sphinx:
  recursive_update: true
  extra_extensions:
    - fbmc_core.command.website
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_theme_options:
      navbar_persistent: []
      toc_title: On this page
    html_context:
      default_mode: auto
    bibtex_default_style: unsrt
    myst_heading_anchors: 3
    nb_code_prompt_show: "Show the code"
    nb_code_prompt_hide: "Hide the code"
    nb_render_markdown_format: myst
    autodoc_member_order: bysource
    autodoc_typehints: none
    add_module_names: false
    default_role: code
    napoleon_use_ivar: true

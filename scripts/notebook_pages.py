"""A MkDocs hook that shows each notebook in docs/ as a page, from its stored outputs."""

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter


class NotebookPage(File):
    """It keeps the notebook's name, so that one link works in the repository and on the site."""

    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for notebook in [file for file in files if file.src_uri.endswith(".ipynb")]:
        text, resources = MarkdownExporter().from_filename(
            str(notebook.abs_src_path), resources={"unique_key": notebook.name}
        )
        page = NotebookPage.generated(config, notebook.src_uri, content=text)
        files.remove(notebook)
        files.append(page)
        for name, picture in resources["outputs"].items():
            files.append(File.generated(config, name, content=picture))
    return files

"""Ways to make the content of a file."""

import io

import openpyxl


def workbook(*pages):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in pages:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(content)
    return content.getvalue()


def saved(writer, value, **options):
    content = io.BytesIO()
    writer(content, value, **options)
    return content.getvalue()

Private WithEvents watched As Application

Private Sub Workbook_Open()
    Set watched = Application
End Sub

Private Sub watched_WorkbookOpen(ByVal book As Workbook)
    ' Opening a file must never end in a VBA dialog. The Repair links button reports what went wrong.
    On Error Resume Next
    If Not RedirectLinks(book) And Not book.HasVBProject Then EnterAgain book
End Sub

Option Explicit

Private Function AskPython(ByVal action As String, ByVal argument) As String
    AskPython = XLPy.Str(XLPy.Call(XLPy.Module("xlrisk_udfs.excel.ribbon"), action, XLPy.Tuple(argument)))
End Function

Sub XlriskButton(control As IRibbonControl)
    Dim draft As String, book As Object, failures As Long
    On Error GoTo failed
    If control.Tag <> "" Then
        draft = AskPython("template_file", control.Tag)
        Set book = Workbooks.Add(draft)
        Kill draft
        EnterAgain book
    ElseIf control.Id = "xlriskHelp" Then
        AskPython "write_help", Workbooks.Add(xlWBATWorksheet).Worksheets(1)
    ElseIf ActiveWorkbook Is Nothing Then
        MsgBox "Open a workbook first.", vbInformation, "xlrisk"
    ElseIf control.Id = "xlriskExplain" Then
        MsgBox AskPython("explanation", ActiveCell), vbInformation, "xlrisk"
    Else
        RedirectLinks ActiveWorkbook
        failures = EnterAgain(ActiveWorkbook)
        MsgBox IIf(failures = 0, "The XR_ formulas use this add-in.", failures & " formulas could not be entered again. " & _
            "Unprotect their sheets, and enter long array formulas by hand."), vbInformation, "xlrisk"
    End If
    Exit Sub
failed:
    MsgBox Left(Err.Description, 900) & vbCrLf & vbCrLf & "If this goes on, run: xlrisk doctor", vbExclamation, "xlrisk"
End Sub

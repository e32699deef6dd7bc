Option Private Module
Option Explicit

' Excel saves each call with the add-in's path, which is another on each machine. True if the book has such calls.
Function RedirectLinks(ByVal book As Object) As Boolean
    Dim links, link
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Function
    For Each link In links
        If LCase(link) Like "*xlrisk_addin.xlam" Then
            RedirectLinks = True
            If LCase(link) <> LCase(ThisWorkbook.FullName) Then book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
        End If
    Next
End Function

' A bare name in a generated file is bound to the add-in by entering its formula. Gives the number of failures.
Function EnterAgain(ByVal book As Object) As Long
    Dim sheet, cell, functionNames, mode
    On Error GoTo failed
    functionNames = Split(GetConfig("XLRISK FUNCTIONS"), " ")
    For Each sheet In book.Worksheets
        If Not sheet.Cells.Find("XR_", , xlFormulas, xlPart, , , False) Is Nothing Then
            For Each cell In FormulaCells(sheet)
                If CallsAny(UCase(cell.Formula), functionNames) Then
                    If IsEmpty(mode) Then mode = Application.Calculation: Application.Calculation = xlCalculationManual
                    If Not Entered(cell) Then EnterAgain = EnterAgain + 1
                End If
            Next
        End If
    Next
failed:
    If Err.Number <> 0 Then EnterAgain = EnterAgain + 1
    If Not IsEmpty(mode) Then Application.Calculation = mode
End Function

Private Function FormulaCells(ByVal sheet As Object) As Object
    Set FormulaCells = sheet.Range("A1")
    On Error Resume Next ' SpecialCells fails where there are none
    Set FormulaCells = sheet.Cells.SpecialCells(xlCellTypeFormulas)
    Err.Clear
End Function

Private Function CallsAny(ByVal text As String, functionNames) As Boolean
    Dim functionName
    If Left(text, 1) <> "=" Then Exit Function
    For Each functionName In functionNames
        If InStr(text, functionName & "(") > 0 Then CallsAny = True
    Next
End Function

Private Function Entered(ByVal cell As Object) As Boolean
    On Error GoTo failed
    If cell.HasArray Then
        If cell.Address = cell.CurrentArray.Cells(1, 1).Address Then cell.CurrentArray.FormulaArray = cell.FormulaArray
    ElseIf has_dynamic_array() Then
        cell.Formula2 = cell.Formula2
    Else
        cell.Formula = cell.Formula
    End If
    Entered = True
failed:
    Err.Clear
End Function

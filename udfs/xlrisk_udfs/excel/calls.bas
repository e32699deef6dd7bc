#Const App = "Microsoft Excel"
' Written by xlrisk. The XR_ wrappers come from xlwings' generator.

Private server As Object

' xlwings reads all its settings each time it is asked for the server.
Private Function KeptXLPy()
    If server Is Nothing Then Set server = XLPy()
    Set KeptXLPy = server
End Function

' Value would round a cell with a currency format to four decimals, and turn one with a date format into a date.
Private Function CellValue(Optional ByVal argument)
    If IsMissing(argument) Then
        CellValue = Empty
    ElseIf Not IsObject(argument) Then
        CellValue = argument
    ElseIf argument.Areas.Count > 1 Then
        CellValue = "#XR! an argument joins several ranges. Give one block of cells."
    Else
        CellValue = argument.Value2
    End If
End Function

Private Function Failure(ByVal cause As String)
    Set server = Nothing
    Failure = "#XR! Excel could not reach Python (" & Left(cause, 180) & "). Run: xlrisk doctor"
End Function


Option Compatible
Option Explicit

' Written by "xlrisk install" and removed by "xlrisk uninstall".

Global XlriskRelay As Object
Global XlriskWrongPython As Boolean

Private Function XlriskAsk(functionName, cells)
    On Error GoTo failed
    If IsNull(XlriskRelay) And Not XlriskWrongPython Then XlriskConnect
    If XlriskWrongPython Then
        XlriskAsk = Array("#XR! LibreOffice was started inside a Python environment, where it can't run its own. " & _
            "Start it from the desktop, or as: PATH=/usr/bin:$PATH soffice")
    Else
        XlriskAsk = XlriskTable(XlriskRelay.callFunction(functionName, cells))
    End If
    Exit Function
failed:
    XlriskAsk = Array("#XR! LibreOffice could not run its own Python. Run: xlrisk doctor")
End Function

Private Sub XlriskConnect
    Dim paths, folder, program
    paths = CreateUnoService("com.sun.star.util.PathSubstitution")
    folder = paths.getSubstituteVariableValue("user") & "/xlrisk/"
    program = paths.getSubstituteVariableValue("prog") & "/"
    If FileExists(program & "libpyuno.so") And Not FileExists(program & "python.bin") And FileExists("/usr/bin/python3") Then
        Shell("/usr/bin/python3", 0, """" & ConvertFromURL(folder & "preflight.py") & """", True)
        XlriskWrongPython = FileExists(folder & "wrong_python")
        If XlriskWrongPython Then Exit Sub
    End If
    XlriskRelay = CreateUnoService("com.sun.star.loader.Python").activate("xlrisk", "", folder & "component.py", Nothing)
End Sub

' Calc takes a table as one array of two dimensions, and Python gives an array of rows.
Private Function XlriskTable(result)
    Dim row, rowNumber As Long, columnNumber As Long
    Dim table(UBound(result), UBound(result(0)))
    For rowNumber = 0 To UBound(result)
        row = result(rowNumber)
        For columnNumber = 0 To UBound(row)
            table(rowNumber, columnNumber) = row(columnNumber)
        Next
    Next
    XlriskTable = table
End Function

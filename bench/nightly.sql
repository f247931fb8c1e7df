CREATE TABLE dbo.Sale (SaleId bigint NOT NULL PRIMARY KEY, SoldOn date NOT NULL, Region varchar(10) NOT NULL, Sku varchar(20) NOT NULL, Amount decimal(12, 2) NOT NULL)
CREATE TABLE dbo.NewSale (SaleId bigint NOT NULL, SoldOn date NOT NULL, Region varchar(10) NOT NULL, Sku varchar(20) NOT NULL, Amount decimal(12, 2) NOT NULL)
CREATE TABLE dbo.Customer (CustomerKey int IDENTITY PRIMARY KEY, Code int NOT NULL, Name varchar(40) NOT NULL, Tier int NOT NULL)
CREATE TABLE dbo.NewCustomer (Code int NOT NULL, Name varchar(40) NOT NULL, Tier int NOT NULL)
CREATE TABLE dbo.RunLog (RunId int IDENTITY PRIMARY KEY, Step varchar(40) NOT NULL, Written int NULL)
CREATE TABLE dbo.SkuTotal (Sku varchar(20) NOT NULL, Amount decimal(18, 2) NOT NULL)
GO
CREATE PROCEDURE dbo.AppendSales AS INSERT dbo.Sale SELECT * FROM dbo.NewSale
GO
CREATE PROCEDURE dbo.SyncCustomers AS
MERGE dbo.Customer t USING dbo.NewCustomer s ON t.Code = s.Code
WHEN MATCHED AND t.Tier <> s.Tier THEN UPDATE SET Tier = s.Tier
WHEN NOT MATCHED THEN INSERT (Code, Name, Tier) VALUES (s.Code, s.Name, s.Tier);
GO
CREATE PROCEDURE dbo.ReloadDay AS
DECLARE @run int, @rows int
INSERT dbo.RunLog (Step) VALUES ('reload')
SET @run = SCOPE_IDENTITY()
BEGIN TRY
    BEGIN TRAN
    DELETE dbo.Sale WHERE SoldOn = '20240105'
    INSERT dbo.Sale SELECT * FROM dbo.NewSale
    SET @rows = @@ROWCOUNT
    COMMIT
    UPDATE dbo.RunLog SET Written = @rows WHERE RunId = @run
END TRY
BEGIN CATCH
    IF @@TRANCOUNT > 0 ROLLBACK;
    THROW
END CATCH
GO
CREATE PROCEDURE dbo.TotalOneRegion AS INSERT dbo.SkuTotal SELECT Sku, SUM(Amount) FROM dbo.Sale WHERE Region = 'R07' GROUP BY Sku
GO
CREATE PROCEDURE dbo.TotalAll AS INSERT dbo.SkuTotal SELECT Sku, SUM(Amount) FROM dbo.Sale GROUP BY Sku
GO
CREATE TABLE dbo.Calendar (Day date NOT NULL PRIMARY KEY, Year int NOT NULL, Month int NOT NULL)
GO
CREATE PROCEDURE dbo.CalendarByLoop AS
DECLARE @day date = '20000101'
WHILE @day <= '21090707'
BEGIN
    INSERT dbo.Calendar SELECT @day, YEAR(@day), MONTH(@day)
    SET @day = DATEADD(day, 1, @day)
END
GO
CREATE PROCEDURE dbo.CalendarByRecursion AS
WITH d AS (SELECT CAST('20000101' AS date) AS Day UNION ALL SELECT DATEADD(day, 1, Day) FROM d WHERE Day < '21090707')
INSERT dbo.Calendar SELECT Day, YEAR(Day), MONTH(Day) FROM d OPTION (MAXRECURSION 0)
GO
CREATE TABLE dbo.DimDate (
    DateKey int NOT NULL PRIMARY KEY, Day date NOT NULL, Year int NOT NULL, Quarter int NOT NULL, Month int NOT NULL,
    MonthName varchar(10) NOT NULL, DayOfMonth int NOT NULL, DayName varchar(10) NOT NULL, MonthEnd date NOT NULL, IsWeekend bit NOT NULL
)
GO
CREATE PROCEDURE dbo.CalendarOfTenColumns AS
DECLARE @day date = '20000101'
WHILE @day <= '21090707'
BEGIN
    INSERT dbo.DimDate VALUES (
        CONVERT(int, CONVERT(char(8), @day, 112)), @day, YEAR(@day), DATEPART(quarter, @day), MONTH(@day), DATENAME(month, @day),
        DAY(@day), DATENAME(weekday, @day), EOMONTH(@day), CASE WHEN DATEPART(weekday, @day) IN (1, 7) THEN 1 ELSE 0 END
    )
    SET @day = DATEADD(day, 1, @day)
END

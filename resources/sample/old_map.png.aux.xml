<PAMDataset>
  <Metadata domain="IMAGE_STRUCTURE">
    <MDI key="INTERLEAVE">PIXEL</MDI>
  </Metadata>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_APPROXIMATE">YES</MDI>
      <MDI key="STATISTICS_MAXIMUM">243</MDI>
      <MDI key="STATISTICS_MEAN">237.53210784314</MDI>
      <MDI key="STATISTICS_MINIMUM">58</MDI>
      <MDI key="STATISTICS_STDDEV">25.857385719699</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
  <PAMRasterBand band="2">
    <Metadata>
      <MDI key="STATISTICS_APPROXIMATE">YES</MDI>
      <MDI key="STATISTICS_MAXIMUM">234</MDI>
      <MDI key="STATISTICS_MEAN">228.32613795518</MDI>
      <MDI key="STATISTICS_MINIMUM">42</MDI>
      <MDI key="STATISTICS_STDDEV">26.832345760149</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
  <PAMRasterBand band="3">
    <Metadata>
      <MDI key="STATISTICS_APPROXIMATE">YES</MDI>
      <MDI key="STATISTICS_MAXIMUM">212</MDI>
      <MDI key="STATISTICS_MEAN">206.64478291317</MDI>
      <MDI key="STATISTICS_MINIMUM">30</MDI>
      <MDI key="STATISTICS_STDDEV">25.349081278452</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>

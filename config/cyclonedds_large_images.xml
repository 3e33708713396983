<?xml version="1.0" encoding="UTF-8"?>
<!-- Cyclone DDS sends an image as a burst of UDP packets, and its default receive buffer of 1 MB overflows,
     so best-effort frames are lost. The buffer is the receiver's: give this file to the node's process.
       export CYCLONEDDS_URI=file://<this file>
     Linux grants no more than net.core.rmem_max, so raise that too, on the host if the node is in Docker:
       sudo sysctl -w net.core.rmem_max=33554432 -->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <Internal>
      <!-- With min, the node would not start where Linux grants less. -->
      <SocketReceiveBufferSize max="32MiB"/>
    </Internal>
  </Domain>
</CycloneDDS>

# Tidelock's ships as surface vessels of the RPR FOM 2.0.
#
#   tidelock run --fom RPR_FOLDER --mapping examples/rpr/surface-vessel.yaml
#
# Only Spatial changes hands in a handover. Mines and the handover's
# interactions stay in Tidelock's own module.
version: 1
origin: {lat: 40.65, lon: -74.05} # of the plane in which the mines lie

classes:
  Dynamic_Platform:
    class: SurfaceVessel
    let:
      velocity: geocentric_vector(speed * sin(heading * deg), speed * cos(heading * deg), 0)
      world: Spatial.WorldLocation
      position: local(world.X, world.Y, world.Z)
      motion: Spatial.VelocityVector # in world axes, whichever algorithm was sent
      ground: local_vector(motion.XVelocity, motion.YVelocity, motion.ZVelocity)
    send:
      EntityType.EntityKind: 1 # platform
      EntityType.Domain: 3 # surface
      EntityIdentifier.FederateIdentifier.SiteID: 1 # these two come from the exercise's agreements
      EntityIdentifier.FederateIdentifier.ApplicationID: 1
      EntityIdentifier.EntityNumber: serial
      Spatial.DeadReckoningAlgorithm: '"DRM_FPW"'
      Spatial.SpatialFPW.WorldLocation: geocentric(x_position, y_position, z_position)
      Spatial.SpatialFPW.Orientation: orientation(heading * deg)
      Spatial.SpatialFPW.VelocityVector.XVelocity: velocity.X
      Spatial.SpatialFPW.VelocityVector.YVelocity: velocity.Y
      Spatial.SpatialFPW.VelocityVector.ZVelocity: velocity.Z
    receive:
      Object_Type: text(Marking.MarkingData)
      x_position: position.X
      y_position: position.Y
      z_position: position.Z
      speed: hypot(ground.X, ground.Y)
      heading: course(ground.X, ground.Y, bearing(Spatial.Orientation.Psi, Spatial.Orientation.Theta)) / deg % 360

# Holds the cubes and reports. Only the driver mounts it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sievelab-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 20Gi
